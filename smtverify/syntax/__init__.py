"""Reading and printing the model language. Only the reader needs Lark."""
