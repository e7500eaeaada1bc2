import json

import pytest
from scipy import io


@pytest.fixture
def compare(run):
    """The verdict, or "error", and all that is said. A frame is saved as CSV, a dict as .mat."""

    def compare(mcs, scs, *flags, part="", **options):
        for name, side in (("m", mcs), ("s", scs)):
            if isinstance(side, dict):
                io.savemat(name, side, appendmat=False)
            else:
                side.to_csv(name, **{"index": False} | options)
        status, out, errors = run("compare", "m", f"s{part}", "--json", *flags)
        if status == 2:
            return "error", errors
        result = json.loads(out)
        return result["verdict"], " ".join([result["summary"], *result["notes"]])

    return compare
