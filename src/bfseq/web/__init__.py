"""The local web page behind `bfseq app`."""
