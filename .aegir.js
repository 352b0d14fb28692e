export default {
  lint: {
    files: ['.aegir.js', '{src,test,bin,examples,benchmarks}/**/*.{js,ts,tsx}']
  },
  dependencyCheck: {
    // Subpath imports of this package, and the package itself as its tests import it.
    // `level` needs `events` in a browser, and leaves installing it to us.
    ignore: ['#*', 'peer-base', 'events'],
    productionIgnorePatterns: ['/benchmarks', '/bin', '/dist', '/examples', '/test', '.aegir.js']
  }
}
