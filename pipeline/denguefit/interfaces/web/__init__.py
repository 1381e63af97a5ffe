"""The local page. It turns a user's choices into a config, and runs that as the command line would.

A dropped file starts a draft (drafts.py), which holds all that the user gives. The reader's counts for a draft are a
selection (selection.py), within a window of dates (window.py). The form (form.py) presents both, and must pass its
checks (checks.py). It then becomes a recipe (recipe.py): a config and tidy tables. A queue (runs.py) hands each recipe
to a worker process (worker.py). choosing.py has the pages before a run, and results.py those after its start.
"""
