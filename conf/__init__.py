"""The Hydra configs that ship with mpppfw."""
