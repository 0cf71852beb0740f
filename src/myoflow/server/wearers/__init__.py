"""Where a server keeps wearers' profiles, and how it reads them."""
