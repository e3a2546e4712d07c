"""What a person would conclude from each of the three plots, read from the drawn figures alone."""

import math

import numpy as np

from disc.plots import captions
from disc.plots.detection import three_plots


def traces_of(figure):
    return {trace.name: trace for trace in figure.data}


def disagreements(found):
    """The ways in which the plots or their sentences argue with the verdict."""
    scores, shift, start = map(traces_of, three_plots(None, found))
    [rate] = [trace.y[0] for trace in start.values() if trace.type == "scatter" and trace.line.dash == "dot"]
    [star], threshold = start["verdict"].y, shift["threshold"].y[0]
    above_chance = np.array(scores["score"].y) - found.tokens.null_mean
    ends = found.tokens.offsets[np.array(scores["score"].x, int) - 1, 1]
    marked = above_chance[(found.span[0] < ends) & (ends <= found.span[1])] if found.span else above_chance
    rivals_pass = "other messages" in shift and max(shift["other messages"].y) > threshold
    holds = {
        "the line is the rate": math.isclose(rate, math.log10(found.fpr)),
        "the star is the verdict": star == found.log10_p and (star <= rate) == found.watermarked,
        "the curve crosses the line": (min(start["p-value"].y) <= rate + 5e-4) == found.watermarked,
        "the total passes": (max(shift["total score"].y) >= threshold) == found.watermarked,
        "the mark's star passes": ("the mark" in shift and shift["the mark"].y[0] >= threshold) == found.watermarked,
        "the star is the best message": "other messages" not in shift
        or max(shift["other messages"].y) <= shift["the mark"].y[0] + 0.01,
        "rivals are explained": ("others pass" in captions.sentences(found)[1]) == rivals_pass,
        "the bars": marked.sum() > 0
        if found.watermarked
        else marked.sum() < 4.5 * math.sqrt(len(marked) * (found.tokens.null_mean or 1)),
    }
    return [name for name, is_so in holds.items() if not is_so]
