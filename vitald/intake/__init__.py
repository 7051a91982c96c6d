"""From blocks of any size to whole seconds that are fit to be measured."""
