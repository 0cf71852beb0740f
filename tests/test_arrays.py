import numpy as np
import psutil

from myoflow import arrays


def test_release_unmaps_what_was_read_and_loses_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(arrays, "_LARGE_BYTES", 0)
    np.ones(2**20, np.uint8).tofile(path := tmp_path / "samples.bin")
    read, edited = (np.asarray(np.memmap(path, np.uint8, mode)) for mode in "rc")

    def mapped():
        return sum(
            mapping.rss for mapping in psutil.Process().memory_maps() if mapping.path == str(path)
        )

    assert read.sum() == mapped() == 2**20
    arrays.release(read[5:], np.ones(3))
    assert (mapped(), read.sum()) == (0, 2**20)
    edited[0] = 7
    arrays.release(edited)
    assert edited[0] == 7
