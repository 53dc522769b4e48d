"""The recipes of linear systems as functions that stand alone, in each language."""
