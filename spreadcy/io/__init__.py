"""Files in, checked objects out. A reader raises `InputError` and nothing else."""
