"""Tables as spreadsheets read and save them."""
