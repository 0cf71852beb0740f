"""Ask over HTTP, with the standard library alone.

python http_client.py [http://127.0.0.1:3000] [request.json]
"""

import json
import os
import sys
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import Request, urlopen

url = sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:3000"
body = Path(sys.argv[2] if len(sys.argv) > 2 else Path(__file__).with_name("request.json"))
headers = {"Content-Type": "application/json"}
if token := os.environ.get("MYOFLOW_TOKEN"):
    headers["Authorization"] = f"Bearer {token}"

try:
    with urlopen(Request(f"{url}/predict", body.read_bytes(), headers), timeout=10) as response:
        answer = json.load(response)
except HTTPError as error:
    sys.exit(json.load(error)["error"])
print(f"predict: {answer['gesture']} {answer['confidence']:.3f}")
