package format

import (
	"os"
	"path/filepath"
	"strings"
)

func SameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

func Exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func IsFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

func FolderFiles(path string) []string {
	var files []string
	// What cannot be listed cannot be read as input either.
	entries, _ := os.ReadDir(path)
	for _, entry := range entries {
		if !entry.IsDir() {
			files = append(files, filepath.Join(path, entry.Name()))
		}
	}
	return files
}

// Extension returns the end of a name in lower case.
func Extension(path string) string {
	name := strings.ToLower(TrimSeparators(path))
	if strings.HasSuffix(name, ".nii.gz") {
		return ".nii.gz"
	}
	return filepath.Ext(name)
}

// TrimSeparators drops the slash that shells add to the name of a folder.
func TrimSeparators(path string) string {
	for len(path) > 1 && os.IsPathSeparator(path[len(path)-1]) {
		path = path[:len(path)-1]
	}
	return path
}
