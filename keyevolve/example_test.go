package keyevolve_test

import (
	"crypto/rand"
	"fmt"
	"log"

	"github.com/dbscp/dbscp/keyevolve"
)

// A validator makes keys for epochs 10 to 17. A thief who takes its file in epoch 11 cannot sign for epoch 10.
func Example() {
	var seed [32]byte
	_, _ = rand.Read(seed[:]) // it never fails
	secret := keyevolve.Generate(keyevolve.Scheme(), seed, 10, 8)
	clear(seed[:])
	root := secret.Root()

	signer, proof, err := secret.Keys(10)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("holds in epoch 10:", root.Holds(10, proof))
	fmt.Println("holds in epoch 11:", root.Holds(11, proof))

	signer.Erase()
	secret.Advance(11)
	stolen, err := keyevolve.Decode(keyevolve.Scheme(), secret.Encode())
	if err != nil {
		log.Fatal(err)
	}
	_, _, err = stolen.Keys(10)
	fmt.Println(err)
	// Output:
	// holds in epoch 10: true
	// holds in epoch 11: false
	// epoch 10: the epoch's keys are erased
}
