"""The evidence that bfseq gives about itself."""
