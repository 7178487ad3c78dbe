package keyevolve_test

import (
	"fmt"

	"github.com/dbscp/dbscp/internal/sig"
	"github.com/dbscp/dbscp/keyevolve"
)

func Example() {
	seed := [32]byte{1} // a real one comes from crypto/rand
	secret := keyevolve.Generate(sig.Real, seed, 10, 8)
	root := secret.Root()

	signer, proof, _ := secret.Keys(10)
	fmt.Println("holds in epoch 10:", root.Holds(10, proof))
	fmt.Println("holds in epoch 11:", root.Holds(11, proof))

	signer.Erase()
	secret.Advance(11)
	_, _, err := secret.Keys(10)
	fmt.Println(err)
	// Output:
	// holds in epoch 10: true
	// holds in epoch 11: false
	// epoch 10: the epoch's keys are erased
}
