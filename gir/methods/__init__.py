"""The commands, a folder each: `check`, `calibrate`, `compare`, `certify` and `explain`."""
