// Package bench is the home of the experiments behind dbscp bench: throughput, storage, scaling,
// resharding, consensus and load, one package each.
//
// Every figure is of one of three kinds, and says which. A measured one comes from real nodes, or
// real hashing, on this machine. A simulated one comes from real engines on a simulated clock. A
// modelled one comes from a formula. A run that starts its own nodes yields no figure unless every
// transfer, balance and nonce is found on their stopped disks.
package bench
