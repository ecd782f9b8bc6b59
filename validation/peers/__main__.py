from bfseq.files.atomic import write_atomically
from bfseq.files.stored import as_json
from validation.peers import FIXTURE, ask_r

write_atomically(FIXTURE, as_json(ask_r()) + "\n")
