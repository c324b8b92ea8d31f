from hybridtts.models.hmm.correspondence import Correspondence, Segmentation


def learnt():
    ours = Segmentation(["pau", "k", "æ", "t", "pau"], [10, 20, 30, 40, 50])
    theirs = Segmentation(["pau", "K", "AE1", "T", "pau"], [11, 19, 32, 41, 50])
    return Correspondence.learn([(ours, theirs)])


def test_matches_across_phone_sets_despite_insertions_and_deletions():
    ours, theirs = ["t", "æ", "k", "æ", "t"], ["T", "S", "AE1", "K", "T"]
    assert learnt().match(ours, theirs) == {0: 0, 1: 2, 2: 3, 4: 4}


def test_an_optional_pause_is_kept_only_where_the_labels_have_one():
    ours = ["k", "pau", "æ", "pau", "t"]
    matches = learnt().match(ours, ["K", "AE1", "pau", "T"], [phone == "pau" for phone in ours])
    assert matches == {0: 0, 2: 1, 3: 2, 4: 3}


def test_pauses_in_a_row_merge():
    merged = Segmentation(["pau", "pau", "a", "a", "pau"], [1, 2, 3, 4, 5]).merged()
    assert merged == Segmentation(["pau", "a", "a", "pau"], [2, 3, 4, 5])
