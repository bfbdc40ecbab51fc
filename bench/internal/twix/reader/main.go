// Command reader turns every slice of a file into k-space that is ready to reconstruct, and does nothing else.
package main

import (
	"log"
	"os"

	mriio "github.com/jointmri/jointmri/io"
)

func main() {
	study, err := mriio.Open(os.Args[1], mriio.Options{})
	for i := 0; err == nil && i < study.Len(); i++ {
		_, err = study.Scan(i)
	}
	if err != nil {
		log.Fatal(err)
	}
}
