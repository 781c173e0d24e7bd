"""What electrocardiographs and their archives export. Only the rhythm and its date are read from them."""
