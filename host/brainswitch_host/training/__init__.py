"""From labelled recordings to a model, with every choice made inside the training folds."""
