"""Reading draws and observations from files. Nothing here tests them or gives a verdict.

`source` opens a file, and a reader in `formats` makes it a tree of named arrays (`contents`).
`axes` lists the ways to read those as draws, `long_tables` and `counters` find their variables and
chains, and `draws` joins the files of one side. Text goes through `text`, `dialect` and `table`
first.
"""
