from dataclasses import replace

import numpy as np
import pytest
import torch

from tests.methods.fold_data import method_and_data

ROWS = np.arange(100)


def test_training_windows_get_fresh_seeded_noise_and_validation_none(tmp_path):
    method, data = method_and_data("ticnn-drsn", tmp_path, snr_db=0)
    module = method.data_module(data)
    torch.manual_seed(0)
    first, second = module.training_features(ROWS), module.training_features(ROWS)
    # Noise at 0 dB is as strong as the signal.
    assert np.mean(first**2) == pytest.approx(2 * np.mean(data.train.windows(ROWS) ** 2), rel=0.05)
    assert not np.allclose(np.abs(first), np.abs(second))
    torch.manual_seed(0)
    np.testing.assert_array_equal(module.training_features(ROWS), first)
    features, *_ = next(iter(module.val_dataloader()))
    np.testing.assert_array_equal(features, data.validation.windows())


def test_raw_channels_are_flipped_whole_and_an_envelope_never(tmp_path):
    method, data = method_and_data("ticnn-drsn", tmp_path)
    torch.manual_seed(0)
    signs = method.data_module(data).training_features(ROWS) / data.train.windows(ROWS)
    assert np.unique(signs.mean(axis=1)).tolist() == [-1, 1]

    signal = data.train.front_end.signal.model_copy(update={"rectified": True})
    train = replace(data.train, front_end=method.front_end(signal))
    served = method.data_module(replace(data, train=train)).training_features(ROWS)
    np.testing.assert_array_equal(served, train.windows(ROWS))


def test_the_svm_sees_each_window_once_whatever_the_epochs(tmp_path):
    method, data = method_and_data("ticnn-drsn", tmp_path, network="svm", epochs=9)
    ((features, *_),) = method.data_module(data).train_dataloader()
    assert (method.epochs, features.shape) == (1, (len(data.train), 10, 8))
