import { render } from 'preact';
import './styles/theme.css';
import './styles/controls.css';
import './styles/frame.css';
import { App } from './app';
import { fixBase } from './navigation/base';

fixBase();
render(<App />, document.getElementById('app') as HTMLElement);
