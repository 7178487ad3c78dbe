apiVersion: v2
name: dbscp
description: A dbscp test network, or validators and RPC nodes of an existing one
type: application
version: 0.1.0
kubeVersion: ">=1.29.0-0"
