py.install_sources('__init__.py', 'dissection.py', 'symmetric.py', subdir: 'algencan/linalg')

foreach name : ['watch', 'factorizer', 'dense', 'ordering', 'pairing', 'multifrontal', 'cholmod', 'choice']
  py.install_sources(name + '.pyi', subdir: 'algencan/linalg')
  compiled += 'linalg' / name
endforeach
