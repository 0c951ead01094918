import numpy as np

from smtflow.lib.tune.statistics import ngram_statistics, quality


def test_tuning_for_chrf_does_not_reward_padding():
    def codes(text):
        return [*map(ord, text.ljust(40, "\0"))]

    reference = np.array(codes("abcdefghijklmnopqrst")[:20], np.int32)
    # The second has more of the reference, and is twice as long. Plain chrF prefers it.
    candidates = np.array(
        [codes("abcdefghZZZZZZZZZZZZ"), codes("abcdefghijklmn" + "Z" * 26)], np.int32
    )
    candidates[candidates == 0] = -1
    fitting, padded = ngram_statistics(candidates, reference, np.array([0, 20]), 6)
    assert quality(fitting, np.zeros(13)) > quality(padded, np.zeros(13))
