"""Tables, pictures and progress bars."""
