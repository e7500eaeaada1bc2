"""An assertion on what the `compare` fixture returns."""


def says(outcome, verdict, *words):
    missing = [word for word in words if word not in outcome[1]]
    assert (outcome[0], missing) == (verdict, []), outcome
