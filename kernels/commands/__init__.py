"""The commands that reproduce the corrigendum. Each loads its libraries only when it runs."""
