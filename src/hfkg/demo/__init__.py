"""A made-up watershed of any size, with a known truth, written as CAST would export it."""

from pathlib import Path

import numpy as np

from hfkg.demo.files import write_files
from hfkg.demo.layout import lay_out
from hfkg.demo.truth import Truth, make_truth


def write_demo(folder: Path, rivers: int = 120, seed: int = 0) -> Truth:
    """Write the input files into the folder, and the true loads into its subfolder `truth`."""
    random = np.random.default_rng(seed)
    layout = lay_out(rivers, random)
    truth = make_truth(layout, random)
    write_files(folder, layout, truth)
    return truth
