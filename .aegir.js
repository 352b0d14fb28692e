export default {
  lint: {
    files: ['.aegir.js', '{src,test,bin,examples,benchmarks}/**/*.{js,ts,tsx}']
  },
  dependencyCheck: {
    // Subpath imports of this package, and the package itself as its tests import it.
    // `protons-runtime` is named so that npm hoists the version that ten libp2p packages share, and a bundle has it once.
    ignore: ['#*', 'peer-base', 'protons-runtime'],
    productionIgnorePatterns: ['/benchmarks', '/bin', '/dist', '/examples', '/test', '.aegir.js']
  }
}
