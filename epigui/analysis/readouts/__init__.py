"""The numbers, the sentence and the formulas that stand beside the picture."""
