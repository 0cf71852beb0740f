from scripts.install import pip_settings, uv_options

LISTING = """\
:env:.find-links='/wheels'
global.cert='/ca.pem'
global.find-links='/other'
global.index-url='https://a.example/simple'
install.extra-index-url='\\nhttps://b.example/simple\\nhttps://c.example/simple'
download.no-index='true'
"""


def test_uv_looks_where_pip_would():
    flags, variables = uv_options(pip_settings(LISTING))
    assert flags[2:] == [
        *("--default-index", "https://a.example/simple"),
        *("--index", "https://b.example/simple", "--index", "https://c.example/simple"),
        *("--find-links", "/wheels"),
    ]
    assert variables == {"SSL_CERT_FILE": "/ca.pem"}
