"""All that only a dossier needs: gathering its figures, its sections, its folder, and verifying it."""
