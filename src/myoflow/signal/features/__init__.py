"""The field's classic features, under the names that LibEMG gave them."""
