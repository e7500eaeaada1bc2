"""The sequential check: batches of short chains, scored until the evidence or the budget ends."""
