from dataclasses import replace

import pytest

from myoflow.tracking.champion import Candidate, challenge, winner

OLD = Candidate("lda", 0.8, 0.1, 200, "arms", "hash", "within-user", "split", version="1")
NEW = replace(OLD, method="synergy", validation=0.9, latency_ms=9, version="2")


def test_the_best_within_the_limit_wins():
    assert winner([OLD, NEW], 9)[0] is NEW
    best, reason = winner([OLD, NEW], 5)
    assert best is OLD
    assert "too slow: synergy" in reason


def test_a_tie_goes_to_the_shorter_context():
    brief = replace(NEW, validation=OLD.validation, context_ms=100)
    assert winner([OLD, brief], 50)[0] is brief


def test_no_winner_says_why():
    best, reason = winner([NEW, OLD], 0.01)
    assert best is None
    assert "the fastest, lda, takes 0.1 ms. Raise `select.latency_ms`" in reason
    assert winner([replace(NEW, leaky=True)], 50)[0] is None


@pytest.mark.parametrize(
    ("changes", "status", "words"),
    [
        ({}, "crowned", "90.0% beats the 80.0% of lda (version 1)"),
        ({"validation": 0.80004}, "crowned", "80.004% beats the 80.000%"),
        ({"validation": 0.8}, "not-better", "stays lda (version 1)"),
        ({"validation": 0.7}, "not-better", "70.0% does not beat"),
        ({"rolled_back": True}, "rolled-back", "replaced by hand"),
        ({"split": "x", "data_hash": "x", "dataset": "mine"}, "other-split", "trained on arms"),
        ({"split": "x", "data_hash": "x"}, "other-split", "other recordings of arms"),
        ({"split": "x", "protocol": "all"}, "other-split", "under protocol within-user"),
    ],
)
def test_only_a_better_score_on_the_same_split_takes_the_title(changes, status, words):
    found, verdict = challenge(replace(NEW, **changes), OLD, 50)
    assert found == status
    assert words in verdict
    assert ("`myoflow promote 2`" in verdict) == (status != "crowned")


def test_a_champion_over_a_new_limit_is_pointed_out():
    assert "At 9 ms it is over the limit" in challenge(OLD, NEW, 5)[1]
