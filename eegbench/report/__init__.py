"""Every sentence, table and export that is made from results: for the terminal, HTML, LaTeX and a paper."""
