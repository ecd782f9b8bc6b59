"""What a dossier says, in its order."""
