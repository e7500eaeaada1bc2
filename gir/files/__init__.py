"""Draws made elsewhere: readers for files, and the comparison of given chains."""
