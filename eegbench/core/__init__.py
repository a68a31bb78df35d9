"""What every stage uses: errors, text, the terminal, storage, options, hashes and processes."""
