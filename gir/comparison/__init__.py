"""From scores to numbers: the bets that decide, the controls, and the statistics shown beside."""
