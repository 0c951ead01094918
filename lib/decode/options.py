"""The translation options of a sentence are all the ways to translate each of its spans."""

from typing import NamedTuple

from smtflow.lib.arrays import Array
from smtflow.lib.decode import features as f
from smtflow.lib.decode.scorers import NGRAM_MODELS, Scorers
from smtflow.lib.jit import int64, kernel
from smtflow.lib.lm.count import UNKNOWN
from smtflow.lib.lm.ngrams import advance
from smtflow.lib.neural.network import (
    HIDDEN,
    RARE,
    history_of,
    jump,
    predict,
    shift_history,
)

# Columns of `Options.spans`.
START, END, FIRST_WORD, END_WORD = range(4)
# Rows of `Options.words`, followed by the word's token in each n-gram model. Bit i of LINKS is
# set if the word is linked to source word START + i.
WORD, LINKS, POSITION, NEURAL_ID, TOKEN = range(5)
# The guess at the log probability of the jump into a phrase.
_USUAL_JUMP = -0.5


class Source(NamedTuple):
    """Holds a sentence to translate. A target id beyond the vocabulary is copied or forced."""

    words: Array  # int32 ids, -1 if unknown
    marks: Array  # see `verbatim_marks`
    walls: Array  # bool: nothing is reordered across this word
    fallbacks: Array  # what each word becomes if the table offers nothing for it alone


class Options(NamedTuple):
    ranges: Array  # [start, length - 1]: first and end of the span's rows in `ranked`
    ranked: Array  # options, the best estimate of each span first
    spans: Array
    words: Array
    features: Array  # float32 [option, feature]; under PREVIOUS and NEXT, every orientation
    scores: Array  # of the features that do not depend on the context
    estimates: Array  # with the words scored as if nothing came before them


@kernel(_nrt=False)
def rank_options(options: Options, scorers: Scorers, contexts: tuple[Array, Array]) -> None:
    """Scores each option out of context, and sorts the options of each span by that estimate.

    It fills in `scores`, `estimates`, `ranked` and the words' ids in each model. The estimate adds
    the n-gram and neural scores of the words with no history, as the future cost does in Koehn et
    al. (2003).
    """
    words, weights, neural = options.words, scorers.weights, scorers.neural
    for n in range(len(options.spans)):
        for k in range(f.DISTORTION):
            options.scores[n] += weights[k] * options.features[n, k]
        estimate = options.scores[n]
        low, high = options.spans[n, FIRST_WORD], options.spans[n, END_WORD]
        for number in range(NGRAM_MODELS):
            ngram_model, state = scorers.ngram_models[number], int64(0)
            ngrams = ngram_model.ngrams
            for at in range(low, high if len(ngram_model.tokens) else low):
                known = words[WORD, at] < len(ngram_model.tokens)
                token = ngram_model.tokens[words[WORD, at]] if known else ngrams.words + UNKNOWN
                words[TOKEN + number, at] = token
                score, state = advance(ngrams, state, words[TOKEN + number, at])
                estimate += weights[f.FIRST_LM + number] * score
        history, last = history_of(HIDDEN), options.spans[n, START]
        for at in range(low, high if len(neural.target_ids) else low):
            known = words[WORD, at] < len(neural.target_ids)
            words[NEURAL_ID, at] = neural.target_ids[words[WORD, at]] if known else RARE
            jump_id, position = jump(last, words[POSITION, at])
            score = (
                _USUAL_JUMP
                if at == low
                else predict(neural.jumps, contexts[1], last, history, jump_id)
            )
            estimate += weights[f.NEURAL_JUMP] * score
            score = predict(neural.words, contexts[0], position, history, words[NEURAL_ID, at])
            estimate += weights[f.NEURAL_WORD] * score
            history, last = shift_history(history, words[NEURAL_ID, at]), position
        options.estimates[n] = estimate
        # An insertion sort keeps the span's options in order.
        start, at = options.spans[n, START], n
        first = options.ranges[start, options.spans[n, END] - start - 1, 0]
        while at > first and options.estimates[options.ranked[at - 1]] < estimate:
            options.ranked[at] = options.ranked[at - 1]
            at -= 1
        options.ranked[at] = n
