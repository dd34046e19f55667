"""Reading and printing the model language."""
