// Package nettest tests and measures real dbscp processes across NATs and long round trips.
//
// Each host is a network namespace whose only way out is a tun device that the test itself reads,
// so no packet can reach the machine's own network. The namespaces have no names: they last only as
// long as the test's threads, and their processes die with those. The tests need Linux, root, ip and nft.
package nettest
