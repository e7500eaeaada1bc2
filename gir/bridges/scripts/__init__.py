"""Scripts in R and Octave, which run in an interpreter of their own. See docs/protocol.md."""
