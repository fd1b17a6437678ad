"""Reading a long CSV file beside pandas."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import varimech as vm
from made_up_files import FORMS, write_csv
from timing import Row, timed

ROWS = 10**6


def rows():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "long.csv")
        for form in FORMS:
            options = write_csv(path, form, ROWS)
            ours, found = timed(lambda: vm.read_table(path).column("diameter"), 3)
            theirs, frame = timed(lambda options=options: pd.read_csv(path, **options), 3)
            agree = np.allclose(found, frame["diameter"], rtol=1e-15, atol=0)
            yield Row(f"A column of a CSV file of 10⁶ rows, {form}", "pandas.read_csv", 1 / 5, ours, theirs, agree)
