"""Pages: the set-up of a study, its subjects, and what was measured."""
